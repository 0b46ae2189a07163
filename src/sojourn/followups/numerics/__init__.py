"""The chances and variances of follow-up designs."""
