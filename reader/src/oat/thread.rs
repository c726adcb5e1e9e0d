//! What compiled code reads in its thread. Follows `Thread::DumpThreadOffset` in ART's
//! `runtime/thread.cc`.

use super::file::Oat;
use crate::format::isa::isa_facts;
use crate::format::versions::entry_points;

/// The first pointers in a thread, from Android 5 on.
const FIRST_POINTERS: [&str; 3] = ["card_table", "exception", "stack_end"];

/// # The runtime
impl Oat<'_> {
    /// What lies `offset` bytes into a thread, as oatdump names it: an entry point such as
    /// `pAllocObjectResolved`, or a field such as `exception`. `None` where that is not known.
    pub fn thread_slot(&self, offset: u32) -> Option<String> {
        let layout = self.0.layout();
        // Another version may have the layout of this one, and another runtime.
        let [narrow, wide] = layout.entry_points.filter(|_| self.version() == layout.version)?;
        let (start, size) = if isa_facts(self.isa()).is_64 { (wide, 8) } else { (narrow, 4) };
        let index_from = |start: u32| {
            Some(offset.checked_sub(start).filter(|it| it % size == 0)? / size)
                .map(|it| it as usize)
        };
        if let Some(index) = index_from(start) {
            return Some(format!("p{}", entry_points(layout.version).nth(index)?));
        }
        // Only pointers lie before the entry points, after fields that are alike for both sizes.
        let pointers = (2 * narrow).checked_sub(wide).filter(|_| wide != 0)?;
        let field = if offset == 0 {
            Some(&"state_and_flags")
        } else {
            FIRST_POINTERS.get(index_from(pointers)?)
        };
        field.map(ToString::to_string)
    }
}
