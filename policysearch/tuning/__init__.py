"""Joins the search to the runways: spaces, oracles, baselines, comparisons and studies."""
