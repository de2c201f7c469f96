"""The built-in pictures. Animals and objects are OpenMoji's, and go by their Unicode names."""

CHECKERBOARD = "checkerboard"
FACES = ("face 1", "face 2", "face 3", "face 4")
ANIMALS = (
    *("ant", "baby chick", "badger", "bactrian camel", "bird", "blowfish", "bug", "butterfly"),
    *("cat", "chipmunk", "cow", "crab", "crocodile", "deer", "dog", "dolphin", "duck"),
    *("elephant", "fish", "flamingo", "giraffe face", "goat", "hedgehog", "hippopotamus"),
    *("honeybee", "horse", "kangaroo", "lady beetle", "leopard", "lizard", "llama", "lobster"),
    *("monkey", "octopus", "otter", "owl", "parrot", "peacock", "penguin", "pig", "rabbit"),
    *("rooster", "sauropod", "sheep", "snail", "spouting whale", "swan", "tiger"),
    *("tropical fish", "turtle"),
)
FIXATIONS = (
    *("balloon", "red apple", "strawberry", "sunflower", "wrapped present", "lollipop"),
    *("basketball and hoop", "watermelon", "artist palette", "tangerine"),
)
ATTENTION_GETTERS = ("rainbow", "glowing star", "rocket", "party popper", "ferris wheel")
