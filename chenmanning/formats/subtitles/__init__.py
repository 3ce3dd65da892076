"""Reading subtitles, in SubRip (.srt) or WebVTT (.vtt).

A *cue* is what the screen shows for a while: an optional identifier, a *timing* line, and lines of text. `cues.py`
finds the cues of a file, and `speech.py` turns them into running text.
"""
