"""What secure means: verdicts, margins, screening, the worst trip and the score of a predictor."""
