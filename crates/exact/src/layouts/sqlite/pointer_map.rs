//! The pages in which a database with auto-vacuum notes the parent of each other page.

use super::page::{Page, PageFormat, page_number_at};

/// In a larger file they are left to the remainder, since they are gathered in memory.
pub const MAX_MAPPED_PAGES: usize = 1 << 24;
/// The page that has this offset is never used.
const LOCK_OFFSET: usize = 1 << 30;
const LINK_BYTES: usize = 5;

const ROOT: u8 = 1;
const FREE: u8 = 2;
const FIRST_OVERFLOW: u8 = 3;
const LATER_OVERFLOW: u8 = 4;
const CHILD: u8 = 5;

/// The numbers of the map's own pages, in a file of `count` pages. Each is followed by those that it tells of.
pub fn map_pages(format: PageFormat, count: usize) -> impl Iterator<Item = usize> {
    let lock_page = LOCK_OFFSET / format.size + 1;
    let pages = (2..).step_by(format.usable / LINK_BYTES + 1).map(move |page| page + usize::from(page == lock_page));
    pages.take_while(move |&page| page <= count)
}

pub struct PointerMap {
    format: PageFormat,
    /// For each page from 0, its kind and its parent.
    links: Vec<[u8; LINK_BYTES]>,
}

impl PointerMap {
    pub fn new(format: PageFormat, count: usize) -> Self {
        Self { format, links: vec![[FREE, 0, 0, 0, 0]; count + 1] }
    }

    /// A page counts as a root until its parent is noted, which comes later.
    pub fn note_tree_page(&mut self, number: u32, image: &[u8]) {
        self.link(number, ROOT, 0);
        let Some(page) = Page::parse(self.format, number, image.to_vec()) else { return };
        for cell in &page.cells {
            self.link(cell.overflow, FIRST_OVERFLOW, number);
        }
        for child in page.children().filter(|_| !page.kind.is_leaf) {
            self.link(child, CHILD, number);
        }
    }

    pub fn note_overflow_page(&mut self, number: u32, image: &[u8]) {
        self.link(page_number_at(image, 0).unwrap_or(0), LATER_OVERFLOW, number);
    }

    fn link(&mut self, page: u32, kind: u8, parent: u32) {
        if let Some(link) = self.links.get_mut(page as usize) {
            link[0] = kind;
            link[1..].copy_from_slice(&parent.to_be_bytes());
        }
    }

    /// The number and the bytes of each of its pages.
    pub fn pages(&self) -> impl Iterator<Item = (u32, Vec<u8>)> {
        map_pages(self.format, self.links.len() - 1).map(|page| {
            let links = &self.links[page + 1..];
            let mut image = links[..links.len().min(self.format.usable / LINK_BYTES)].as_flattened().to_vec();
            image.resize(self.format.size, 0);
            (page as u32, image)
        })
    }
}
