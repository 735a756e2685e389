test_that("every panel draws for every method that has it, and the layout is put back", {
  withr::local_pdf(NULL)
  layout <- par(c("mfrow", "mar"))
  for (case in every_method) {
    fit <- fit_case(case, mtcars[-1], mtcars$mpg)
    panels <- c("pip", "coef", if (!case[[2]] %in% c("epf", "vb")) "loo")
    expect_silent(suppressWarnings(
      plot(fit, panels, col = "black", pch = 1), "slabep_unreliable_loo"
    ))
    if (case[[2]] == "gibbs") expect_silent(plot(fit, "trace"))
    expect_equal(par(c("mfrow", "mar")), layout)
  }
  expect_refusal(plot(fit, "trace"), "sampled")
  expect_refusal(plot(fit, "residuals"), "`which`")
})
