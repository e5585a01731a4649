"""The estimate stage: fitting lives, and the commands that show or test the fits."""
