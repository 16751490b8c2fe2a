"""Plan again under other assumptions, to see which projects stay."""
