"""What only the configs and runs of earlier releases need. A config from today's `init` uses none of it.

    first_release   recognises the configs that 0.1.0's `init` wrote
    no_curve        fits and answers for a config that looks ahead with no [curve] table, as 0.2.0's did
    migrations      turns the manifest of an earlier format into today's

These files describe released code, so they must not follow later changes elsewhere.
"""
