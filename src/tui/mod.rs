pub fn open(_: Option<std::path::PathBuf>, _: crate::source::Overrides, _: bool) -> anyhow::Result<()> {
    anyhow::bail!("the workbench is not built yet")
}
