"""What `kernel` and `rmimae` share: deflation, its cross-validation and the outlier fence."""
