# The ten-field context of Nivre et al. (2006), which `chenmanning oracle --context` prints. It needs an arc-eager system.
tags: [s2.t, s1.t, b1.t, b2.t, b3.t, b4.t]
words: [head(s1).w, s1.w, b1.w, b2.w]
