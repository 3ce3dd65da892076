"""Scoring, aligning, checking and voting on trees."""
