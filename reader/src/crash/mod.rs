//! Crash logs: their frames, the files that those mean, and the methods in them.
//!
//! [`Log`] gives lines, and [`LogFrame`] reads one. [`Tree`] says which file of a firmware the frame
//! lies in. [`LogFrame::in_code`] and [`LogFrame::in_bytecode`] then find its method, each by what
//! the pc means in that file, and check the answer against all else that the line says.
//!
//! ```
//! use oattool_reader::App;
//! use oattool_reader::app::Symbolizer;
//! use oattool_reader::crash::LogFrame;
//!
//! // Android 5 counts the pc from the start of the code.
//! let frame = LogFrame::parse("#04 pc 0000003d  /system/app/Demo/arm/Demo.odex").unwrap();
//! let bytes = std::fs::read("../fixtures/demo-045.odex")?;
//! let app = App::parse(&bytes)?;
//! let resolved = frame.in_code(&Symbolizer::new(&app));
//! assert_eq!(resolved.symbol().methods()[0].name(), Some("LDemo;->seven()I"));
//! assert!(resolved.doubts().is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod frame;
mod log;
mod resolve;
mod tree;

pub use frame::LogFrame;
pub use log::{Line, Log};
pub use resolve::{Doubt, Resolved, Resolver};
pub use tree::{Found, Identity, Tree};
