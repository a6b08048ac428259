//! Dense matrices over the field.

use std::ops::{Index, IndexMut, Mul};

use crate::{Gf, Kernel};

/// A dense matrix, indexed by `(row, column)`. Indexing panics out of bounds, as for slices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    /// Column after column, which is the order in which the kernels use coefficients.
    entries: Vec<Gf>,
}

impl Matrix {
    /// The matrix whose entries are `entry(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Gf) -> Self {
        let mut entries = Vec::new();
        for column in 0..columns {
            entries.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All entries, column after column.
    pub fn entries(&self) -> &[Gf] {
        &self.entries
    }

    /// The entries of one column.
    #[inline]
    pub fn column(&self, column: usize) -> &[Gf] {
        &self.entries[column * self.rows..][..self.rows]
    }

    /// The inverse, or `None` if the matrix is singular or not square.
    pub fn inverse(&self) -> Option<Self> {
        let size = self.rows;
        if size != self.columns {
            return None;
        }
        // Gauss-Jordan elimination on the rows of [self | identity].
        let augmented = |row, column| match column < size {
            true => self[(row, column)].0,
            false => u8::from(column - size == row),
        };
        let mut rows: Vec<Vec<u8>> = (0..size)
            .map(|row| (0..2 * size).map(|column| augmented(row, column)).collect())
            .collect();
        let kernel = Kernel::best();
        for column in 0..size {
            let (found, scale) =
                (column..size).find_map(|row| Some((row, Gf(rows[row][column]).inverse()?)))?;
            rows.swap(column, found);
            let mut pivot = vec![0; 2 * size];
            kernel.add_multiple(scale, &rows[column], &mut pivot);
            for row in rows.iter_mut().filter(|row| row[column] != 0) {
                kernel.add_multiple(Gf(row[column]), &pivot, row);
            }
            rows[column] = pivot;
        }
        Some(Self::from_fn(size, size, |row, column| Gf(rows[row][size + column])))
    }

    #[inline]
    fn offset(&self, (row, column): (usize, usize)) -> usize {
        let Self { rows, columns, .. } = *self;
        assert!(row < rows && column < columns, "({row}, {column}) is outside {rows} x {columns}");
        column * rows + row
    }
}

impl Mul for &Matrix {
    type Output = Matrix;

    /// Panics unless `self` has a column for each row of `other`.
    fn mul(self, other: Self) -> Matrix {
        assert_eq!(self.columns, other.rows, "the matrices do not fit");
        Matrix::from_fn(self.rows, other.columns, |row, column| {
            (0..self.columns).fold(Gf::ZERO, |sum, at| sum + self[(row, at)] * other[(at, column)])
        })
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Gf;

    #[inline]
    fn index(&self, at: (usize, usize)) -> &Gf {
        &self.entries[self.offset(at)]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, at: (usize, usize)) -> &mut Gf {
        let offset = self.offset(at);
        &mut self.entries[offset]
    }
}
