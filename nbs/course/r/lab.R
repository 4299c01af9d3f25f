# What a lab needs in R: your table, checks on your answers, and replies to your votes.
# `hetnb rmarkdown` writes the files in data/. You need not read or change this one.

.lab <- new.env()

read_data <- function(name, ...) {
  read.csv(file.path("data", paste0(name, ".csv")), encoding = "UTF-8", ...)
}

open_lab <- function(number, student) {
  student <- tolower(trimws(student))
  name <- paste0("lab", number, "-", URLencode(enc2utf8(student), reserved = TRUE, repeated = TRUE))
  if (!file.exists(file.path("data", paste0(name, ".csv")))) {
    stop("data/ has no table for the ID '", student, "'. Check its spelling, and keep this ",
         "file beside that folder.", call. = FALSE)
  }
  .lab$student <- student
  .lab$key <- read_data(paste0("key-", name))
  .lab$replies <- read_data(paste0("questions", number), colClasses = "character")
  exercises <- unique(.lab$key$exercise)
  .lab$marks <- data.frame(answer = "", status = rep("to do", length(exercises)), row.names = exercises)
  .lab$votes <- character()
  if (student == "demo") cat("These are the demonstration data: put in your own ID.\n")
  read_data(name, stringsAsFactors = TRUE)
}

# The distance from a candidate, where 1 is as far as is allowed. Rounding is forgiven.
.gap <- function(given, target, margin) {
  rounded <- mapply(function(g, t) any(abs(signif(t, 3:15) - g) <= 1e-12 * abs(t)), given, target)
  allowed <- if (is.na(margin)) 1e-3 * abs(target) else margin
  if (all(rounded)) 0 else max(abs(given - target) / allowed)
}

.judge <- function(rows, given) {
  about <- rows[rows$status == "wrong", ]
  rows <- rows[rows$status != "wrong", ]
  if (length(given) != about$first || !all(is.finite(given))) {
    return(c("wrong", c("Give one number.", "Give two numbers.")[about$first]))
  }
  if (nrow(rows) == 0) return(c("recorded", ""))
  targets <- as.matrix(rows[c("first", "second")[seq_along(given)]])
  gaps <- apply(targets, 1, .gap, given = given, margin = about$margin)
  if (min(gaps) <= 1) return(c(rows$status[which.min(gaps)], rows$message[which.min(gaps)]))
  close <- is.na(about$margin) && all(abs(signif(targets[1, ], 2) - given) <= 1e-12 * abs(given))
  c("wrong", if (close) "Close. Give at least three significant digits." else about$message)
}

check <- function(exercise, value) {
  rows <- .lab$key[.lab$key$exercise == exercise, ]
  if (NROW(rows) == 0) stop("There is no exercise ", exercise, ". Run open_lab() first.", call. = FALSE)
  given <- if (is.numeric(value) || is.data.frame(value)) unlist(value, use.names = FALSE) else NA
  given <- suppressWarnings(as.numeric(given))
  mark <- if (identical(value, NA)) c("to do", "Replace NA with your code.") else .judge(rows, given)
  shown <- if (anyNA(given)) "" else paste(signif(head(given, 3), 7), collapse = ", ")
  .lab$marks[exercise, ] <- c(shown, mark[1])
  openings <- c(right = "Right.", slip = "A common slip.", wrong = "Not yet.",
                recorded = "Recorded.", "to do" = "To do.")
  writeLines(strwrap(paste0(exercise, ": ", openings[[mark[1]]], " ", mark[2])))
}

vote <- function(question, letter) {
  letter <- toupper(trimws(letter))
  rows <- .lab$replies[.lab$replies$question == question, ]
  if (!isTRUE(letter %in% rows$letter)) {
    return(cat("Put one of", rows$letter, "between the quotes.\n"))
  }
  .lab$votes[question] <- letter
  writeLines(strwrap(rows$reply[rows$letter == letter]))
}

progress <- function() {
  cat("ID:", .lab$student, "\nVotes:", paste(names(.lab$votes), .lab$votes, collapse = ", "), "\n")
  .lab$marks
}
