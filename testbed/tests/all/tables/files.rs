//! CSV files as spreadsheets save them, and what Parquet reads.

use std::sync::Arc;

use fedtable::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMillisecondArray};
use fedtable::{Column, Csv, ParquetFile, TableMapping};
use oxrdf::vocab::xsd;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use super::{iri, texts};

async fn prices(csv: Csv, text: &str) -> Result<Vec<String>, String> {
    let price = Column::new("price", iri("price")).with_datatype(xsd::DECIMAL);
    let mapping = TableMapping::new("http://example.org/{item}").unwrap().with_column(price);
    texts(csv.read(text.as_bytes(), &[mapping]).map_err(|error| error.to_string())?, "SELECT * { ?s :price ?o }").await
}

#[tokio::test]
async fn a_saved_file_gives_what_a_clean_one_gives() {
    let clean = Ok(vec!["<nut> 1.5".to_owned(), "<tea%2C%20green> 2".to_owned()]);
    for text in [
        "item,price\nnut,1.5\n\"tea, green\",2\n",
        "\u{feff}item;price\r\nnut;1.5\r\n;\r\n\r\ntea, green;2\r\nnut;1.5",
        "Prices, by item\t\n\nitem\tprice\t\n nut \t1.5\t\ntea, green\t2\t\nsoap\t\t\n",
    ] {
        assert_eq!(prices(Csv::default(), text).await, clean, "{text}");
    }
    assert_eq!(prices(Csv::default().with_decimal_commas(), "item;price\nnut;1,5\ntea, green;2").await, clean);
}

#[tokio::test]
async fn numbers_may_be_written_as_a_data_frame_saves_them() {
    assert_eq!(prices(Csv::default(), "item,price\nnut,5e-05").await, Ok(vec!["<nut> 0.00005".to_owned()]));
    assert!(prices(Csv::default(), "item,price\nnut,1.23457E+11").await.unwrap_err().contains("is no xsd:decimal"));

    let count = Column::new("count", iri("count")).with_datatype(xsd::INTEGER);
    let mappings = [TableMapping::new("http://example.org/{item}").unwrap().with_column(count)];
    let read = |cell: &str| Csv::default().read(format!("item,count\nnut,{cell}\ntea,\n").as_bytes(), &mappings);
    assert_eq!(texts(read("81189.0").unwrap(), "SELECT * { ?s :count ?o }").await.unwrap(), ["<nut> 81189"]);
    for unclear in ["81.000", "81.5"] {
        assert!(read(unclear).unwrap_err().to_string().contains("is no xsd:integer"), "{unclear}");
    }
}

#[tokio::test]
async fn what_is_unclear_is_refused_with_its_place_and_its_setting() {
    for (text, message) in [
        (
            "item;price\r\n\r\nnut;1,5",
            r#"row 3: column price: the number "1,5" has a comma; if that is its decimal mark, set decimal"#,
        ),
        ("item,price\n\"a\nb\",1\nnut,n/a", r#"row 3: column price: "n/a" is no xsd:decimal"#),
        ("item,price\nnut,1,5", r#"row 2: the cell "5" is under no column's name"#),
        ("item,cost\nnut,1", r#"there is no column "price"; the columns are ["item", "cost"]"#),
        ("price,item\n1,\"nut\n2,tea\n", "row 2: a quote is never closed"),
    ] {
        let error = prices(Csv::default(), text).await.unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[tokio::test]
async fn a_file_without_a_mapping_has_a_predicate_for_each_column() {
    let source = Csv::default().read("My genes\nid,full name\n1,INS\n2,\n".as_bytes(), &[]).unwrap();
    assert_eq!(source.len(), 3);
    assert_eq!(
        texts(source, "SELECT * { ?row <urn:column:full%20name> ?name }").await.unwrap(),
        ["<urn:table#row=1> INS"]
    );
}

#[tokio::test]
async fn parquet_reads_neither_other_columns_nor_other_row_groups() {
    let words = |word: &'static str| {
        Arc::new((0..300).map(|n| Some(format!("{word}{n}"))).collect::<StringArray>()) as ArrayRef
    };
    let columns = [
        ("id", Arc::new(Int64Array::from_iter_values(0..300)) as ArrayRef),
        ("name", words("n")),
        ("note", words("x")),
    ];
    let (batch, mut bytes) = (RecordBatch::try_from_iter(columns).unwrap(), Vec::new());
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(100)).build();
    let mut writer = ArrowWriter::try_new(&mut bytes, batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    // All is wiped but the first two columns of the second group.
    for (index, group) in writer.close().unwrap().row_groups().iter().enumerate() {
        for (start, length) in
            group.columns().iter().skip(if index == 1 { 2 } else { 0 }).map(|column| column.byte_range())
        {
            bytes[start as usize..][..length as usize].fill(0xFF);
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mapping = TableMapping::new("http://example.org/{id}").unwrap().with_column(Column::new("name", iri("name")));
    let source = ParquetFile::open(&file, &[mapping.with_column(Column::new("note", iri("note")))]).unwrap();
    assert_eq!(
        texts(source.clone(), "SELECT * { VALUES ?s { :150 :170 } ?s :name ?name }").await.unwrap(),
        ["<150> n150", "<170> n170"]
    );
    assert!(texts(source, "SELECT * { :150 :note ?note }").await.is_err());
}

#[tokio::test]
async fn floats_and_midnights_serve_as_the_integers_and_dates_that_a_frame_means() {
    let columns = [
        ("id", Arc::new(Float64Array::from(vec![Some(10.0), None, Some(12.0)])) as ArrayRef),
        ("price", Arc::new(Float64Array::from(vec![3.5, 1.0, 0.001]))),
        ("day", Arc::new(TimestampMillisecondArray::from(vec![86_400_000, 0, 0]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mappings = [TableMapping::new("http://example.org/{id}")
        .unwrap()
        .with_column(Column::new("id", iri("id")).with_datatype(xsd::INTEGER))
        .with_column(Column::new("price", iri("price")).with_datatype(xsd::DECIMAL))
        .with_column(Column::new("day", iri("day")).with_datatype(xsd::DATE))];
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = ArrowWriter::try_new(file.as_file(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
    let frame = || fedtable::from_arrow("frame", std::slice::from_ref(&batch), &mappings).unwrap();
    for (query, rows) in [
        ("SELECT ?o { :10 ?p ?o }", &["10", "1970-01-02", "3.5"][..]),
        ("SELECT ?s { ?s :price 0.001 ; :id 12 }", &["<12>"]),
    ] {
        assert_eq!(texts(frame(), query).await.unwrap(), rows);
        assert_eq!(texts(ParquetFile::open(&file, &mappings).unwrap(), query).await.unwrap(), rows);
    }
}
