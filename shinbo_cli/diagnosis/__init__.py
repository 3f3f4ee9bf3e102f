"""The bearings' verdict: evidence, then rules, then words. See docs/diagnosis.md.

In reading order:

    thresholds       every threshold of the decision, with its reason
    one_stretch      the steps below, for about ten seconds of signal
    target           what to look for: each part's window of frequencies
    speed/           the shaft's rate, found and followed
    lines/           rows of lines, with their score, depth and level
    readings         which part of which bearing a row fits
    sources          what else could make it
    clues            a row with all that it could be
    evidence         gathers the clues into `observations`, before anything is decided
    rules            the ordered table that decides
    conclusion       the verdict as data, and `wording` its sentences
    whole_recording  many stretches, and with `timeline` one verdict from them
"""
