"""Life tables of plant, curves matched to them, and depreciation."""
