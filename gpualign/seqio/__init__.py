"""Reading sequences. Each step of the way in calls only those below it.

1. `inputs.open_source` asks `opening.kinds` what an argument is, and calls that kind's opener in `opening`.
2. The opener gives a `source.Source`, which cuts records into batches, and can read them again.
3. A file's records come through its index (`indexed`), from its packed copy (`packed_copy`), or from its text.
4. `formats.detection` tells a text's format, once, and `formats.reader` calls that format's parser.
5. `text` gives the parser blocks of whole lines.
"""
