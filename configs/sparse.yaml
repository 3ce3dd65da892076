# The baseline that Chen & Manning (2014) set out to replace: a linear model over indicator features.
classifier: perceptron      # or logistic, or naive-bayes
system: arc-standard

sparse:
  templates: chen-manning   # or jurafsky-martin, or nivre with system=arc-eager-rootless, or a YAML file of your own

features:                   # a template's `t` is one tag
  tags: [xpos]
  suffixes: []
  shape: false

training:
  epochs: 10
