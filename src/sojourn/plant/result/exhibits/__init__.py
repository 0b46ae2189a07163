"""The pages of a depreciation study."""
