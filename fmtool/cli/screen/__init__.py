"""The full-screen application of `fmtool view`. Nothing else imports Textual."""
