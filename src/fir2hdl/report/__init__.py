"""What a run leaves behind: the JSON report, the summary and the output folder."""
