"""Apnea minute by minute, from whichever of SpO2, beats and airflow a night has."""
