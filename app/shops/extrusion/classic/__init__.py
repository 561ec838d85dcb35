"""The methods of Boctor, Zaatour and Renaud (2024), section 5, with the paper's own settings.

All of them search orders of jobs, and give each job in turn the machines that finish it first. `methods` has one
function for each method, and `sequences` has their compiled inner loops.
"""
