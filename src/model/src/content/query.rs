//! Which rows and columns a call to a provider is about.

/// A condition on rows. The provider decides which conditions it understands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The condition, with a `?` for each argument; none selects every row.
    pub clause: Option<String>,
    /// The values of the `?`s. They are never part of the clause's text.
    pub args: Vec<String>,
}

impl Selection {
    /// Every row.
    pub fn all() -> Self {
        Self::default()
    }

    /// The rows for which `clause` holds, such as `Selection::new("title = ?").arg(title)`.
    pub fn new(clause: impl Into<String>) -> Self {
        Self { clause: Some(clause.into()), args: Vec::new() }
    }

    /// Gives the next `?` its value.
    pub fn arg(mut self, value: impl ToString) -> Self {
        self.args.push(value.to_string());
        self
    }
}

/// What a query asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The columns; empty for all of them.
    pub projection: Vec<String>,
    /// The rows.
    pub selection: Selection,
    /// Their order, such as `title DESC`.
    pub sort_order: Option<String>,
}

impl Query {
    /// Every column of every row, in the provider's own order.
    pub fn all() -> Self {
        Self::default()
    }

    /// Asks for these columns only.
    pub fn columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { projection: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Asks for these rows only.
    pub fn select(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Asks for the rows in this order.
    pub fn sort_by(self, order: impl Into<String>) -> Self {
        Self { sort_order: Some(order.into()), ..self }
    }
}
