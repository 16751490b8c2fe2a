"""Values for what the data leaves blank: from similar roads, or from defaults by road class."""
