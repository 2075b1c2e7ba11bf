# Write R's library paths to a file. Usage: Rscript libraries.R FILE
# The user's profile has run, so no function is taken from the workspace.

base::local(
  writeLines(
    enc2utf8(.libPaths()),
    commandArgs(trailingOnly = TRUE),
    useBytes = TRUE
  ),
  envir = base::new.env(parent = base::baseenv())
)
