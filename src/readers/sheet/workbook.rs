//! Opens a workbook, and chooses its sheet.

use std::fmt::Display;
use std::io::{Cursor, Read};

use calamine::{Data, Dimensions, Ods, Range, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};
use zip::ZipArchive;

use super::merged;
use crate::parts;
use crate::parts::offer_others;
use crate::watched::Watched;
use base::error::{Cause, Failure, Result, refuse};
use base::job::Job;
use base::limits;
use base::words::{quoted, quoted_list};
use table::Input;
use table::Table;
use table::refusals::{check_size, damaged};

type File<'a> = Watched<'a, Cursor<&'a [u8]>>;

pub struct Workbook<'a> {
    file: File<'a>,
    sheets: Sheets<File<'a>>,
}

pub struct Sheet {
    pub name: String,
    pub cells: Range<Data>,
}

/// Words a library's error for the user: as a locked workbook if it mentions a password, and otherwise as damage.
pub fn fail(cause: impl Display) -> Failure {
    let cause = cause.to_string();
    if cause.contains("password") {
        return Failure::new(Cause::Data, "this workbook is protected by a password. Save a copy without one.");
    }
    damaged("spreadsheet", cause)
}

impl<'a> Workbook<'a> {
    /// Tells xls, xlsx, xlsb and ods apart by content.
    /// Refuses a workbook that has a password or unpacks past the size limit, and a zip archive of anything else.
    pub fn open(bytes: &'a [u8], job: &'a Job) -> Result<Self> {
        let file = Watched { stream: Cursor::new(bytes), job };
        // It is read for its size, for its cells, and for which of them are merged.
        job.begin_pass(0.8, 3 * bytes.len())?;
        if !bytes.starts_with(b"PK") {
            // An encrypted xlsx is wrapped in the old container.
            if let Err(error @ calamine::XlsxError::Password) = Xlsx::new(file.clone()) {
                return Err(fail(error));
            }
            return Ok(Self { sheets: Sheets::Xls(Xls::new(file.clone()).map_err(fail)?), file });
        }

        let mut archive = ZipArchive::new(file.clone()).map_err(fail)?;
        check_unpacked_size(&mut archive)?;
        let has =
            |part: &str| archive.file_names().flatten().any(|name| name.replace('\\', "/").eq_ignore_ascii_case(part));
        let sheets = if has("xl/workbook.bin") {
            Sheets::Xlsb(Xlsb::new(file.clone()).map_err(fail)?)
        } else if has("content.xml") {
            Sheets::Ods(Ods::new(file.clone()).map_err(fail)?)
        } else if has("[Content_Types].xml") || has("xl/workbook.xml") {
            Sheets::Xlsx(Xlsx::new(file.clone()).map_err(fail)?)
        } else {
            refuse!(Data, "this is a zip archive and not a workbook. Unzip it, and open the data file inside.");
        };
        Ok(Self { file, sheets })
    }

    /// The sheet that the spec names, or else the visible one with the most cells.
    pub fn choose_sheet(&mut self, input: &Input, table: &mut Table) -> Result<Sheet> {
        let names = self.sheets.sheet_names();
        if let Some(index) = parts::named(&names, "sheet", input)? {
            return self.sheet(&names[index]);
        }

        let mut filled = Vec::new();
        let mut hidden = Vec::new();
        let mut fullest = None;
        let mut most = 0;
        for about in
            self.sheets.sheets_metadata().to_vec().into_iter().filter(|about| about.typ == SheetType::WorkSheet)
        {
            if about.visible != SheetVisible::Visible {
                hidden.push(about.name);
                continue;
            }
            let sheet = self.sheet(&about.name)?;
            let cells = sheet.cells.used_cells().count();
            filled.extend((cells > 0).then_some(about.name));
            if cells > most {
                most = cells;
                fullest = Some(sheet);
            }
        }

        let others = format!("Hidden sheets are read only if `input.sheet` names one: {}.", quoted_list(&hidden));
        let Some(sheet) = fullest else {
            let cure = if hidden.is_empty() { "Check that it is the right file." } else { &others };
            refuse!(Data, "every visible sheet of the workbook is empty. {cure}")
        };
        offer_others(table, &sheet.name, "sheet", filled);
        table.notes.extend((!hidden.is_empty()).then_some(others));
        Ok(sheet)
    }

    /// calamine refuses a grid of more than 100 million cells before it allocates one.
    fn sheet(&mut self, name: &str) -> Result<Sheet> {
        let cells = self.sheets.worksheet_range(name).map_err(|cause| {
            damaged("spreadsheet", format!("in sheet {}: {cause}; `input.sheet` can name another", quoted(name)))
        })?;
        Ok(Sheet { name: name.to_owned(), cells })
    }

    /// The corners of each merged block on the sheet called `name`, as rows and columns counted from 0.
    pub fn merged_cells(&mut self, name: &str) -> Result<Vec<Dimensions>> {
        match &mut self.sheets {
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(fail),
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(fail),
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(fail),
            Sheets::Ods(_) => {
                let mut archive = ZipArchive::new(self.file.clone()).map_err(fail)?;
                merged::in_open_document(archive.by_name("content.xml").map_err(fail)?, name).map_err(fail)
            }
        }
    }
}

/// By what it really unpacks to, whatever sizes it declares.
fn check_unpacked_size(archive: &mut ZipArchive<File>) -> Result<()> {
    let mut size = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(fail)?;
        check_size(size + entry.size().min(limits::BYTES + 1), limits::BYTES)?;
        size += std::io::copy(&mut entry.take(limits::BYTES + 1), &mut std::io::sink()).map_err(fail)?;
    }
    check_size(size, limits::BYTES)
}
