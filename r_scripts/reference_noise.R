# The per-test noise of pcbridge, computed in R alone. R has no 64-bit integers,
# so a word is four 16-bit limbs, the lowest first.

carry <- function(x) {
  for (limb in 1:3) x[limb + 1] <- x[limb + 1] + x[limb] %/% 65536
  x %% 65536
}

# The matrix that multiplies a word by a constant, given in hexadecimal.
multiplier <- function(digits) {
  limbs <- strtoi(substring(digits, c(13, 9, 5, 1), c(16, 12, 8, 4)), 16)
  stats::toeplitz(limbs) * lower.tri(diag(4), diag = TRUE)
}

first <- multiplier("BF58476D1CE4E5B9")
second <- multiplier("94D049BB133111EB")
golden <- multiplier("9E3779B97F4A7C15")

# The word, exclusive-or itself shifted right by 17 to 31 bits.
fold <- function(x, bits) {
  unit <- 2^(bits - 16)
  shifted <- c(x[2:4], 0) %/% unit + c(x[3:4], 0, 0) %% unit * (65536 / unit)
  bitwXor(x, shifted)
}

mix <- function(x) {
  x <- carry(drop(first %*% fold(x, 30)))
  fold(carry(drop(second %*% fold(x, 27))), 31)
}

# A whole number as a word. Text keeps all the digits of a large one.
as_word <- function(number) {
  digits <- as.numeric(strsplit(format(number, scientific = FALSE), "")[[1]])
  append_digit <- function(x, digit) carry(10 * x + c(digit, 0, 0, 0))
  Reduce(append_digit, digits, rep(0, 4))
}

spread <- function(number) {
  carry(drop(golden %*% (as_word(number) + c(1, 0, 0, 0))))
}

# A function of (x, y, given) that gives that test's uniform number in this run.
# Runs and variables count from 1.
per_test_uniform <- function(seed, run, size) {
  codes <- vapply(seq_len(2 * size) - 1, function(k) mix(spread(k)), integer(4))
  this_run <- mix(carry(mix(mix(spread(seed))) + spread(run - 1)))
  function(x, y, given) {
    key <- carry(rowSums(codes[, c(2 * x - 1, 2 * y - 1, 2 * given)]))
    limbs <- mix(bitwXor(key, this_run)) %% c(65536, 65536, 65536, 16384)
    sum(limbs * 65536^(0:3)) / 2^62
  }
}
