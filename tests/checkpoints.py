"""A checkpoint that needs no file."""


class Memory:
    def __init__(self):
        self.arrays = {}

    def load(self):
        return dict(self.arrays)

    def save(self, arrays):
        self.arrays = dict(arrays)
