"""The steps that all formats share: what each channel is, its rate, and which to analyse."""
