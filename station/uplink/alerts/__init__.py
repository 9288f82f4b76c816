"""Messages to people: which are owed, and sending one by SMS, e-mail or webhook."""
