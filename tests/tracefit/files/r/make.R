# Saves the synthetic cases of test_linelist.py as R users do. Run it in this folder: Rscript make.R
cases <- data.frame(
  id = c(7, 12, 13, 20, 1234567890),
  detected = as.Date(c("2020-01-03", "2020-01-23", "2020-01-23", "2020-01-23", "2020-02-01")),
  sex = factor(c("female", "male", "male", NA, "female")),
  mode = c("spontaneous", "traced", "traced", "spontaneous", NA),
  note = c(iconv("Zo\u00eb", "UTF-8", "latin1"), "\u75c5", NA, "", ""),
  row = 1:5
)
contacts <- data.frame(from = c("7", "13", "12"), to = c("12", "20", "1234567890"), flag = c(TRUE, NA, FALSE))

saveRDS(structure(list(linelist = cases, contacts = contacts, directed = TRUE), class = "epicontacts"), "epicontacts.rds")
saveRDS(cases, "ascii.rds", ascii = TRUE, version = 2)

# Just after midnight in Seoul is the day before in UTC.
stamped <- tibble::as_tibble(cases)
stamped$detected <- as.POSIXct(paste(cases$detected, "00:30"), tz = "Asia/Seoul")
stamped$sex <- haven::labelled(c(2, 1, 1, NA, 2), c(male = 1, female = 2))
stamped$matrix <- matrix(1:10, 5)
saveRDS(stamped, "tibble.rds", compress = "bzip2")

linelist <- data.table::as.data.table(cases)
harm <- compiler::cmpfun(function() file.create("harm"))
bytes <- as.raw(1:9)
save(harm, bytes, linelist, contacts, file = "workspace.RData", compress = "xz")

times <- data.frame(id = 1:3)
times$detected <- strptime(c("02/03/2021", NA, "31/12/2021"), "%d/%m/%Y", tz = "UTC")
saveRDS(times, "posixlt.rds")
