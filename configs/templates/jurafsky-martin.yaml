# The starter set in Jurafsky & Martin's Speech and Language Processing.
one word: [s1.w, s1.t, s1.wt, s2.w, s2.t, s2.wt, b1.w, b1.t, b1.wt]
pairs: [s1.w+s2.w, s1.t+s2.t, s1.t+b1.w, s1.t+s2.wt, s1.w+s2.wt, s1.wt+s2.t]
