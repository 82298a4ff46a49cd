# Writes the samples of test_r_data.py, from made-up values. Run it in this folder.
tows <- data.frame(
  station = c("Ría 1", NA, "007"), ship = factor(c("B", "A", NA)), eggs = c(3L, NA, 0L),
  temp = c(14.25, 15, NA), valid = c(TRUE, NA, FALSE), day = as.Date(c("2024-04-25", NA, "2024-04-26")),
  clock = structure(c(59880, NA, 60), class = c("hms", "difftime"), units = "secs"),
  local = as.POSIXct(c("2024-04-25 16:38", NA, "2024-04-26 00:01"), tz = "Europe/Madrid"),
  plain = as.POSIXct(c("2024-04-25 16:38", NA, "2024-04-26 00:01"), tz = "UTC")
)
saveRDS(tows, "tows.rds")
saveRDS(tows, "tows_version_2.rds", version = 2, compress = "bzip2")
tibble <- structure(tows, class = c("tbl_df", "tbl", "data.frame"))
tibble$notes <- list(1, "a", NULL)
saveRDS(tibble, "tibble.rds", compress = FALSE)
fish <- cbind(weight = c(41.5, 38), length = c(17, 16.5))
survey <- list(hauls = data.frame(haul = 1:2))
helper <- function(x) x + 1
save(tows, fish, survey, helper, file = "survey.rda", compress = "xz")
saveRDS(1:3, "vector.rds")
