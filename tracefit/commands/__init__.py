"""One file for each verb, named as the verb. `sampling`, `cluster_options`, `progress` and `interrupts` serve
the verbs that fit.
"""
