"""Failure probabilities of any limit state: FORM, SORM and sampling."""
