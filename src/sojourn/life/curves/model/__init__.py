"""The curve of one group, from timed failures or from intervals."""
