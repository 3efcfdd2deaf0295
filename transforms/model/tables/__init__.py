"""What depends on age alone: decrements, mortality, pay, interest and annuities."""
