"""Training the parts of the readers that cut: rules, length, classifiers and confidence."""
