# Keep the shipped model's segmenter, and train only the beat classifier. Your records then need no wave annotations.
name: shipped
