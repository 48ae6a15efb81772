# A phase rule from a Python file, against the paper's. Reading this study runs that file.
version: 2
extends: paper-method
plugins: [strongest_mode.py]
drops: 40
realizations: 100
schemes: [short-term/lmmse/relaxed, short-term/lmmse/strongest-mode]
system: {propagation: {specular_paths: 3}}
