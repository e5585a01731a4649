"""How much more than the least possible a planner's maintenance costs, on simulated fleets like real ones.

Each world has hidden laws. A player sees only the files that a user would have, and plans every four weeks for a year.
Each week's decision is charged what it loses against the exact optimum of one who knows the laws, so the score holds no
luck and no end effects. The worlds and the optimum share no code with taskplan.
"""
