"""One file for each verb, named as the verb. `sampling`, `answering`, `cluster_options`, `progress` and
`interrupts` serve the verbs that fit.
"""
