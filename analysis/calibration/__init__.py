"""From detector readings to a road, its demand and its scores. The runs are the job's."""
