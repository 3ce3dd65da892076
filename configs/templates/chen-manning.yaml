# The sparse baseline of Chen & Manning (2014), table 1. w is the word, t the tag, and + joins them.
one word: [s1.w, s1.t, s1.wt, s2.w, s2.t, s2.wt, b1.w, b1.t, b1.wt]
pairs: [s1.wt+s2.wt, s1.wt+s2.w, s1.wt+s2.t, s1.w+s2.wt, s1.t+s2.wt, s1.w+s2.w, s1.t+s2.t, s1.t+b1.t]
triples:
  - s2.t+s1.t+b1.t
  - s2.t+s1.t+lc1(s1).t
  - s2.t+s1.t+rc1(s1).t
  - s2.t+s1.t+lc1(s2).t
  - s2.t+s1.t+rc1(s2).t
  - s2.t+s1.w+rc1(s2).t
  - s2.t+s1.w+lc1(s1).t
  - s2.t+s1.w+b1.t
