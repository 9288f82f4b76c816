"""What is written for people: the HTML report, plots of curves, and CSV or JSON exports."""
