"""Independent checks of a saved result. They import nothing from feedergis, and so share none of its mistakes.

Each file is a program of its own, which reads the result's folder and the raw OpenStreetMap file:

- `check_design.py`: legal streets and turns, lengths, and coverage as the crow flies.
- `check_journeys.py`: the minutes saved, on a walking network of its own.
- `check_shape.py`: one-way km, detour and turns.
- `check_counts.py`: forecast boardings against counted ones.

What they do not check:

- Ride times, headways and the people in each cell are taken from the design. If feedergis has its buses too fast, the
  audit has too, short of 35 km/h with stops.
- They know nothing of existing buses, of the minutes onward from a station, or of crowding. They use the default
  weights for walking and waiting, whatever the study says.
- They do not judge turn restrictions that go by way of another street, or a study's own opening and closing of streets.
"""
