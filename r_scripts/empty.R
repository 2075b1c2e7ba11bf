# R reads this file in place of the user's .Rprofile and .Renviron.
